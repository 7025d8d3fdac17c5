"""What flies: the packets, the compiled core and its Linux runtime.

The public modules are `fsw.api`, `fsw.packets`, `fsw.pose` and `fsw.vision`. All others are private.
"""

__version__ = "1.0.0"
