# What tracking may read of the stages before it, and the journal in which it reports.

from libc.stdint cimport int64_t

from fsw.core.health.journal cimport Journal
from fsw.core.own.ledger cimport Ledger
from fsw.core.own.orbit cimport GravityTerms, OwnOrbit
from fsw.core.vehicle.description cimport Vehicle
from relnav_codec cimport Settings


cdef struct Context:
    const Settings* settings
    int64_t now_ns
    const OwnOrbit* orbit
    const GravityTerms* gravity
    const Ledger* ledger
    const Vehicle* vehicle
    Journal* journal
