"""The structure function D(q, lag) as measured: its bands, its noise floor and the lamp."""
