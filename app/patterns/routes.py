"""The routes of patterns."""

from fastapi import APIRouter

router = APIRouter()
