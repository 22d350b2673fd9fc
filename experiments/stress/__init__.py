"""`make stress`: random problems whose truth is known without grsaa."""
