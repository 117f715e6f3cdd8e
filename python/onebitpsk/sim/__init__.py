"""The flowgraphs behind `onebitpsk link`, which tests and benchmarks use too.

config.py describes a link, and run.py builds and runs one of three flowgraphs: perfect_csi.py,
sounded_csi.py or stations.py. They use the product's blocks only through public ports and methods.
"""
