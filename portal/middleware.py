from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from portal import limits

_Handler = Callable[[HttpRequest], HttpResponse]


def refuse_oversized_requests(get_response: _Handler) -> _Handler:
    """Answer before the body is read, which would first be spooled to disk."""

    def middleware(request: HttpRequest) -> HttpResponse:
        length = str(request.META.get("CONTENT_LENGTH", ""))
        if length.isdecimal() and int(length) > limits.UPLOAD_BYTES:
            message = _("The upload is larger than the limit of %d MB. Compress it or split it.")
            return HttpResponse(
                message % (limits.UPLOAD_BYTES // limits.MEGABYTE), status=413, content_type="text/plain"
            )
        return get_response(request)

    return middleware
