"""The problems, each as a `Case`. They know nothing of the checks that run them."""
