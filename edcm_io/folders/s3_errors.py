"""What S3's error codes mean for a run."""

from edcm_io.errors import StorageError
from edcm_io.folders.base import AccessRefused, Conflict, CredentialsRefused, NeedsRestoring

_MISSING = {"NoSuchKey", "404"}
# A 409, ConditionalRequestConflict, is not among these: nobody has won yet, so it is sent again.
_LOST_RACE = {"PreconditionFailed", "412"}
_NOT_UNDERSTOOD = {"NotImplemented", "501", "InvalidArgument"}
# These may concern one object only.
_DENIED = {"403", "AccessDenied", "KMS.AccessDeniedException"}
_KEY_UNUSABLE = {
    "KMS.DisabledException",
    "KMS.InvalidKeyUsageException",
    "KMS.KMSInvalidStateException",
    "KMS.NotFoundException",
}
_CREDENTIALS = {
    # Answers of the server.
    *("AccountProblem", "AllAccessDisabled", "AuthorizationHeaderMalformed", "ExpiredToken"),
    *("ExpiredTokenException", "InvalidAccessKeyId", "InvalidBucketName", "InvalidClientTokenId"),
    *("InvalidIdentityToken", "InvalidPayer", "InvalidSecurity", "InvalidToken", "NoSuchBucket"),
    *("NotSignedUp", "RequestTimeTooSkewed", "SignatureDoesNotMatch", "TokenRefreshRequired"),
    # Errors of botocore.
    *("CredentialRetrievalError", "NoCredentialsError", "ParamValidationError", "ProfileNotFound"),
    *("PartialCredentialsError", "SSOTokenLoadError", "TokenRetrievalError"),
    "UnauthorizedSSOTokenError",
}
_ADVICE = "Check the bucket, the endpoint and the credentials"


class Missing(StorageError):
    """There is no such object."""


class OutOfRange(StorageError):
    """The object ends before the range that was asked for."""


class NotUnderstood(AccessRefused):
    """The server does not take a request in this form."""


def explain(error: BaseException, where: str) -> StorageError:
    """A plain `StorageError` is worth another try; its kinds are not."""
    code = _code(error)
    if code in _MISSING:
        return Missing(f"{where}: not found")
    if code in ("InvalidRange", "416"):
        return OutOfRange(f"{where}: it is shorter than expected")
    if code in _LOST_RACE:
        return Conflict(f"{where}: another run has changed it")
    if code in _NOT_UNDERSTOOD:
        return NotUnderstood(f"{where}: the server does not take this request ({code})")
    if code == "InvalidObjectState":
        return NeedsRestoring(where, f"it is in Glacier or an archive tier ({code}): restore it")
    if code in _KEY_UNUSABLE:
        return NeedsRestoring(where, f"its KMS key cannot be used ({code}): restore the key")
    if code in _CREDENTIALS:
        return CredentialsRefused(f"{where}: {code}. {_ADVICE}")
    if code in _DENIED:
        return AccessRefused(
            f"{where}: {code}. {_ADVICE} (a public bucket takes `anonymous = true`, "
            "and one that charges its readers `requester_pays = true`)"
        )
    return StorageError(f"{where}: the S3 request failed ({code})")


def _code(error: BaseException) -> str:
    """S3's name for what went wrong. Its message is left out, as it may quote the key id."""
    while error.__cause__ is not None and not hasattr(error, "response"):
        error = error.__cause__
    response = getattr(error, "response", None) or {}
    return str(response.get("Error", {}).get("Code") or type(error).__name__)
