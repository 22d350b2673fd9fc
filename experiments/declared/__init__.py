"""A race: an experiment whose config declares its problems and its arms."""
