"""Reading a user's samples and function from files. The solver itself never imports this."""

from grsaa.files.functions import load_function
from grsaa.files.reading import read_samples
from grsaa.files.table import Format, SampleTable

__all__ = ["Format", "SampleTable", "load_function", "read_samples"]
