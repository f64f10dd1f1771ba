"""What compiled code has to tell Python after it has stored data or prepared a solve."""

import enum

from ..jit import inline, struct


class Refusal(enum.IntEnum):
    """Why data were not taken. Only after NOT_CONVEX has anything changed."""

    NONE = 0
    UNREADABLE = 1  # an argument is no plain, sound array of doubles: `conversion` mends it or says why not
    OTHER_ROWS = 2  # a matrix has another number of rows than the one that it is to replace, or other cones
    TOO_LARGE = 3
    NOT_CONVEX = 4


class Caution(enum.IntFlag):
    """What deserves a warning, though the data were taken."""

    NONE = 0
    ASYMMETRIC = 1
    INDEFINITE = 2


class Request(enum.IntEnum):
    """What Python has to do before compiled code can go on."""

    NONE = 0
    BACK_UP = 1  # copy the old data and offer the new again, since they may be refused once they are stored
    PREPARE = 2  # the pattern is new: choose the method and its threads, and call `prepare`
    BUILD = 3  # call `build`, attach a back end, and call `complete`


@struct
class Reply:
    """Cautions gather until Python has passed them on. The rest is about the last call."""

    refusal: Refusal
    argument: int  # the place in `Data` of the one that is unreadable
    cautions: Caution
    request: Request


@inline
def clear(reply: Reply) -> None:
    """Begin a new call."""
    reply.refusal, reply.request = Refusal.NONE, Request.NONE


@inline
def is_empty(reply: Reply) -> bool:
    """Tell whether Python has nothing to do."""
    return reply.refusal == Refusal.NONE and reply.cautions == Caution.NONE and reply.request == Request.NONE
