"""The error that a calibration ends in, when it has no chip that it can stand behind."""


class CalibrationError(ValueError):
    """The device is outside the capture range, or does not respond, or its counts do not fit the model."""
