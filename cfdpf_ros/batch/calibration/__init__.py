"""From a recording: each sensor's yaw, direction and noise, and each odometry's delay."""
