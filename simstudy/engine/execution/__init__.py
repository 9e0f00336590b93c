"""Making replicates: what is missing, in which chunks, on which workers."""
