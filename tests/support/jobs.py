"""Requests as jobs."""

from benchmarks.rig.servers import eventually

ASYNC = {"Prefer": "respond-async"}


def queue(client, route, **request):
    """Returns the job's URL."""
    response = client.post(route, headers=ASYNC | request.pop("headers", {}), **request)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def ended(client, url):
    return eventually(lambda: (job := client.get(url).json())["finished_at"] and job)


def result_of(client, url):
    return client.get(ended(client, url)["result_url"])
