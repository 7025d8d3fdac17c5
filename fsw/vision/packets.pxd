# A solved image, as the frames that the core reads.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from fsw.core.link.framing cimport crc32, encode_frame
from fsw.core.math.elementary cimport asin, atan2, clamp
from fsw.core.math.quaternion cimport Quaternion, store_quaternion
from fsw.vision.spot cimport UNKNOWN, Spot, Spots
from relnav_codec cimport CRC_BYTES, MAX_SPOTS, SPOTS_BYTES, SPOTS_ID, STAR_TRACKER_BYTES, STAR_TRACKER_ID
from relnav_codec cimport SpotsPacket, StarTrackerPacket, pack_spots, pack_star_tracker, put_header
from relnav_codec cimport put_uint32


cdef inline int seal(uint8_t* packet, int identification, int size, int sequence, int64_t time_ns,
                     uint8_t* frame) noexcept nogil:
    put_header(packet, identification, sequence, size, time_ns)
    put_uint32(&packet[size - CRC_BYTES], crc32(packet, size - CRC_BYTES))
    return encode_frame(packet, size, frame)


cdef inline int write_attitude(Quaternion body, int sequence, int64_t time_ns, uint8_t* frame) noexcept nogil:
    cdef StarTrackerPacket fields
    cdef uint8_t packet[STAR_TRACKER_BYTES]
    store_quaternion(body, fields.quaternion)
    pack_star_tracker(&fields, packet)
    return seal(packet, STAR_TRACKER_ID, STAR_TRACKER_BYTES, sequence, time_ns, frame)


cdef inline int write_spots(const Spots* spots, Quaternion camera, int sequence, int64_t time_ns,
                            uint8_t* frame) noexcept nogil:
    """The brightest unknown ones."""
    cdef SpotsPacket fields
    cdef uint8_t packet[SPOTS_BYTES]
    cdef const Spot* spot
    cdef int i
    memset(&fields, 0, sizeof(fields))
    store_quaternion(camera, fields.quaternion)
    for i in range(spots.count):
        spot = &spots.at[i]
        if spot.kind == UNKNOWN and fields.count < MAX_SPOTS:
            fields.azimuths_rad[fields.count] = atan2(spot.ray.z, spot.ray.y)
            fields.elevations_rad[fields.count] = asin(clamp(spot.ray.x, -1, 1))
            fields.magnitudes[fields.count] = spot.magnitude
            fields.sigmas_rad[fields.count] = sqrt(spot.variance)
            fields.count += 1
    pack_spots(&fields, packet)
    return seal(packet, SPOTS_ID, SPOTS_BYTES, sequence, time_ns, frame)
