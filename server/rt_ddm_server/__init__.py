"""The running program: command line, live runs, the web server and batches. It has no public names."""
