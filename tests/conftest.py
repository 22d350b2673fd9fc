import gc

from experiments.engine.arithmetic import pin

# A solve in a test then rounds as one in a job does, and both use the same compiled code.
pin()


def pytest_collection_finish():
    # The collector would otherwise walk every imported module, over and over.
    gc.freeze()
