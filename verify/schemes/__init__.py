"""The schemes: functions of a problem and a mesh that yield their states."""
