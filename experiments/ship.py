"""Make the config folder, as it stands, the shipped one: python -m experiments.ship"""

from experiments.engine.config.compose import CONFIG, Folder
from experiments.engine.config.variant import ship
from experiments.engine.runs.study import checked_settings
from experiments.sections import sections

config = Folder(CONFIG).compose()
ship(checked_settings(config, sections(config)))
