"""Statistics on results and readings: validation, calibration, uncertainty, recalculation."""
