"""A virtual FT232H and LED board, as a pyusb back end.

It is written from the data sheets and shares no sequence or encoding with the driver, which it judges.
"""

from .simulator import Light, Simulator

__all__ = ["Light", "Simulator"]
