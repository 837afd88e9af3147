from .store.reading import Run as Run
from .store.reading import load_run as load_run
