# Returns with their nearest surfels. The table is larger than a processor's fast caches, and waiting for it
# would take most of the time. So a batch asks for all of its cells at once, and then for all of its surfels.

from fsw.core.math.vector cimport Vec
from fsw.pose.cloud cimport Cloud
from fsw.pose.placement cimport View, placed
from fsw.pose.surface cimport Surfel, Table, cell_of

cdef extern from * nogil:
    """
    #ifdef __GNUC__
    #define relnav_prefetch(address) __builtin_prefetch(address)
    #else
    #define relnav_prefetch(address) ((void)(address))
    #endif
    """
    void prefetch "relnav_prefetch"(const void* address)

cdef enum:
    BATCH = 64


cdef struct Batch:
    int first  # Its first return's index in the cloud.
    int count
    Vec points[BATCH]  # In the table's axes.
    const Surfel* nearest[BATCH]


cdef inline bint next_batch(const Table* table, const Cloud* cloud, const View* view, int sample,
                            Batch* batch) noexcept nogil:
    """Walks through the cloud's first `sample` returns, from a batch whose first and count are zero."""
    cdef int cells[BATCH]
    cdef int first = batch.first + batch.count, count = min(min(sample, cloud.count) - first, BATCH), i
    for i in range(count):
        batch.points[i] = placed(view, cloud.at[first + i].place)
        cells[i] = cell_of(table, batch.points[i])
        prefetch(&table.nearest[cells[i]])
    for i in range(count):
        batch.nearest[i] = &table.surfels[table.nearest[cells[i]]]
        prefetch(batch.nearest[i].place)
        prefetch(&batch.nearest[i].region)
    batch.first, batch.count = first, count
    return count > 0
