"""The routes of evaluations."""

from fastapi import APIRouter

router = APIRouter()
