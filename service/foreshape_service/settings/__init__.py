"""What an operator can set. Every layer of the service reads it, so it imports none of them."""

from foreshape_service.settings.variables import Settings

__all__ = ["Settings"]
