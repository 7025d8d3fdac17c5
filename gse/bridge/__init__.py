"""A board as plain CCSDS packets on a socket, for Yamcs and other ground systems."""
