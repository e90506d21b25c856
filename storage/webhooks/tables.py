"""The tables of webhooks."""

from datetime import datetime
from typing import Literal

from sqlalchemy import ForeignKey, Index, String
from sqlalchemy.orm import Mapped, mapped_column

from uoms.storage.tables import Base, Owned

SelectionEvent = Literal["selection.succeeded", "selection.failed", "selection.cancelled"]
Event = Literal[SelectionEvent, "incident.opened", "incident.closed"]
MessageFormat = Literal["json", "text"]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class WebhookRow(Owned):
    __tablename__ = "webhooks"

    url: Mapped[str]
    events: Mapped[list[str]]
    format: Mapped[MessageFormat] = mapped_column(String(16), default="json", server_default="json")
    secret: Mapped[str]
    """Signing needs the secret itself, so it is not hashed, but may be encrypted."""
    disabled_at: Mapped[datetime | None]


class DeliveryRow(Base):
    __tablename__ = "deliveries"
    __table_args__ = (Index("ix_deliveries_webhook_id", "webhook_id", "id"),)

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    webhook_id: Mapped[str] = mapped_column(ForeignKey("webhooks.id", ondelete="CASCADE"))
    body: Mapped[str]
    status: Mapped[DeliveryStatus] = mapped_column(String(16), default="pending")
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime | None] = mapped_column(index=True)
    """When a pending delivery is next tried. During an attempt, when that is taken for lost."""
    outcome: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(index=True)
