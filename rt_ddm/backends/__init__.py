"""All arithmetic on pixels, a batch of frames at a time: in plain NumPy, compiled for the CPU, and on CUDA."""
