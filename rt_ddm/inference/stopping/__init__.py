"""What a run stops on, the stop rule, and the record of earlier checks."""
