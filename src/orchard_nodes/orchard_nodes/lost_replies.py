"""Counts the replies that this process has failed to deliver. rclpy tells of them only by a Python warning."""

import warnings
from typing import Any

_WARNING = "failed to send response"


class LostReplies:
    def __init__(self) -> None:
        self.count = 0
        self._show = warnings.showwarning
        warnings.showwarning = self._on_warning
        warnings.filterwarnings("always", _WARNING)  # or only the first would be heard of

    def _on_warning(self, message: Warning | str, *details: Any, **more: Any) -> None:
        self.count += str(message).startswith(_WARNING)
        self._show(message, *details, **more)
