"""The routes that the displays and plant systems call."""
