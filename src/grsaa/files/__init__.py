"""Reading a user's samples and function from files. The solver itself never imports this."""

from grsaa.files.encoding import detect_encoding
from grsaa.files.functions import describe_failure, load_function, split_reference
from grsaa.files.reading import read_samples
from grsaa.files.table import Format, SampleTable

__all__ = [
    "Format",
    "SampleTable",
    "describe_failure",
    "detect_encoding",
    "load_function",
    "read_samples",
    "split_reference",
]
