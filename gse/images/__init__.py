"""From a folder of frames to attitudes and directions, through the flight side's vision."""
