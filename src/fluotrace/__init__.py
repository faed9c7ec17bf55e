"""Traces and publishable numbers from fluorescence time-lapse recordings.

The names in this namespace are the public interface. All submodules are internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
