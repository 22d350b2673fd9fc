# @package _global_
# The paper's scale: the experiments as their own files set them.
