"""The article. article.typ has its prose, and the modules derive all that it says of the runs."""
