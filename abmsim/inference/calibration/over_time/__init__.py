"""Following an epidemic: parameters that follow paths, by a restart ensemble Kalman filter."""
