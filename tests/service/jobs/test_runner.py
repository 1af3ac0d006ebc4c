import sys

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a child's memory")
def test_a_job_that_outgrows_its_memory_is_ended_and_says_so(start_service):
    service = start_service(max_job_bytes="20MiB")
    reply = service.http.post("/v1/teaching/read", content="x\n1\n2\n")
    assert (reply.status_code, reply.json()["detail"][:31]) == (422, "this took over 20 MiB of memory")
    assert service.post("s", value=1).is_success
