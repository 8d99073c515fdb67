"""Experimental designs that combine matching with imbalance optimization.

The functions in ``__init__.pyi`` are the public interface. Each loads its libraries on first use,
so importing the package is cheap.
"""

import lazy_loader

__version__ = "0.5.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
