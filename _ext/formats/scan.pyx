"""Bulk operations on the words of a text. Word k is text[starts[k]:ends[k]]."""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memchr, memcmp

from ..memory cimport Memory, checked_index, doubles_of, ints_of

import numpy as np

cdef enum Role:
    LETTER = 0
    COMMENT = 1  # starts a comment where a word could start
    MARGIN_COMMENT = 2  # starts a comment in the first column only
    BLANK = 3
    NEWLINE = 4

cdef enum:
    EXACT_POWERS = 22  # 10^22 is the largest power of ten that a double holds exactly
    SAFE_DIGITS = 19  # so many decimal digits always fit in 64 bits
    FIRST_TABLE_BITS = 8  # a hash table starts small and doubles, to stay in the cache
    EXPONENT_CAP = 100000  # far outside the range of a double, far inside that of an int

# A place in a hash table of 2^bits. With the digest at hand, a probe seldom reads the text.
cdef struct Slot:
    uint32_t digest
    int owner  # 1 + the first word of this spelling, or 0 if the slot is empty

cdef uint64_t EXACT_INTEGERS = 1ULL << 53
cdef uint64_t GOLDEN_RATIO = 0x9E3779B97F4A7C15ULL  # Knuth's multiplier for hashing
# Python draws its hashes anew in each process, so no file is slow to label every time.
cdef uint64_t HASH_SEED = <uint64_t> <long long> hash(b"coneprog")
cdef double POWERS_OF_TEN[EXACT_POWERS + 1]
POWERS_OF_TEN[:] = [float(10 ** int(power)) for power in range(EXACT_POWERS + 1)]


cdef class Spans:
    """A choice of words from a text, checked to lie within it."""

    cdef const unsigned char* text
    cdef const int* starts
    cdef const int* ends
    cdef const int* words
    cdef int count
    cdef tuple owners

    def __cinit__(self, bytes text not None, starts, ends, words):
        cdef int k, word, total = checked_index(len(starts))
        self.owners = (text, starts, ends, words)
        self.text = text
        self.count = checked_index(len(words))
        self.starts = ints_of(starts, total)
        self.ends = ints_of(ends, total)
        self.words = ints_of(words, self.count)
        for k in range(self.count):
            word = self.words[k]
            if not (0 <= word < total and 0 <= self.starts[word] < self.ends[word] <= len(text)):
                raise IndexError(f"word {word} is empty or outside the text")

    cdef inline const unsigned char* start(self, int k) noexcept nogil:
        return self.text + self.starts[self.words[k]]

    cdef inline int length(self, int k) noexcept nogil:
        return self.ends[self.words[k]] - self.starts[self.words[k]]

    def numbers(self):
        """The correctly rounded value of each word; NaN where it is no number."""
        result = np.empty(self.count)
        cdef double* values = doubles_of(result, self.count)
        cdef int k
        cdef bytes word
        with nogil:
            for k in range(self.count):
                values[k] = short_number(self.start(k), self.start(k) + self.length(k))
        for k in range(self.count):
            if values[k] == INFINITY:
                word = self.start(k)[:self.length(k)]
                if memchr(self.start(k), c"D", len(word)) or memchr(self.start(k), c"d", len(word)):
                    word = word.lower().replace(b"d", b"e")
                values[k] = PyOS_string_to_double(word, NULL, NULL)
        return result

    def strings(self):
        """Each word as a string."""
        cdef int k
        return [self.start(k)[:self.length(k)].decode("utf-8") for k in range(self.count)]

    def choices(self, vocabulary):
        """The place of each word in a list of upper-case words, ignoring case; -1 if absent."""
        result = np.full(self.count, -1, np.int32)
        cdef int* places = ints_of(result, self.count)
        cdef int k, place, length
        cdef bytes entry
        for place, entry in enumerate(vocabulary):
            length = len(entry)
            for k in range(self.count):
                if self.length(k) == length and spells(self.start(k), entry, length):
                    places[k] = place
        return result

    def labels(self):
        """Number the distinct words from 0, in the order of their first appearance."""
        result = np.empty(self.count, np.int32)
        cdef int* labels = ints_of(result, self.count)
        cdef int k, distinct = 0, bits = FIRST_TABLE_BITS
        cdef Memory memory = Memory()
        cdef Slot* table = <Slot*> memory.allocate(1 << bits, sizeof(Slot))
        cdef Slot* slot
        cdef uint32_t digest
        with nogil:
            for k in range(self.count):
                digest = self.digest(k)
                slot = table + home(digest, bits)
                while slot.owner and not (slot.digest == digest and self.equal(k, slot.owner - 1)):
                    slot = following(slot, table, bits)
                if slot.owner:
                    labels[k] = labels[slot.owner - 1]
                    continue
                slot.digest, slot.owner, labels[k] = digest, k + 1, distinct
                distinct += 1
                if distinct > 1LL << (bits - 1):
                    table = doubled(table, bits, memory)
                    bits += 1
        return result

    cdef inline uint32_t digest(self, int k) noexcept nogil:
        cdef uint64_t state = HASH_SEED
        cdef int at
        for at in range(self.length(k)):
            state = (state ^ (state >> 32) ^ self.start(k)[at]) * GOLDEN_RATIO
        return state >> 32

    cdef inline bint equal(self, int j, int k) noexcept nogil:
        cdef int length = self.length(k)
        return length == self.length(j) and not memcmp(self.start(j), self.start(k), length)


cdef inline uint32_t home(uint32_t digest, int bits) noexcept nogil:
    return digest >> (32 - bits)


cdef inline Slot* following(Slot* slot, Slot* table, int bits) noexcept nogil:
    return table + ((slot - table + 1) & ((1LL << bits) - 1))


cdef Slot* doubled(const Slot* table, int bits, Memory memory) except NULL nogil:
    cdef Slot* larger = <Slot*> memory.allocate(2LL << bits, sizeof(Slot))
    cdef Slot* slot
    cdef long long place
    for place in range(1LL << bits):
        if table[place].owner:
            slot = larger + home(table[place].digest, bits + 1)
            while slot.owner:
                slot = following(slot, larger, bits + 1)
            slot[0] = table[place]
    return larger


def split(bytes text not None, bytes blanks, bytes comments, bytes margin_comments):
    """Return (starts, ends, firsts); the words of line i are firsts[i] to firsts[i + 1].

    A line ends at CR or LF, and one with no word is left out. The text must end with LF.
    """
    if not text.endswith(b"\n"):
        raise ValueError("the text must end with a newline")
    cdef int role
    table = bytearray(256)
    for characters, role in (
        (comments, COMMENT), (margin_comments, MARGIN_COMMENT), (blanks, BLANK), (b"\r\n", NEWLINE)
    ):
        for character in characters:
            table[character] = role
    cdef const unsigned char* roles = table
    cdef const unsigned char* characters_of_text = text
    cdef int words, lines, length = checked_index(len(text))
    with nogil:
        words, lines = find_words(characters_of_text, length, roles, NULL, NULL, NULL)
    result = np.empty(words, np.int32), np.empty(words, np.int32), np.empty(lines + 1, np.int32)
    cdef int* starts = ints_of(result[0], words)
    cdef int* ends = ints_of(result[1], words)
    cdef int* firsts = ints_of(result[2], lines + 1)
    with nogil:
        find_words(characters_of_text, length, roles, starts, ends, firsts)
    firsts[lines] = words
    return result


cdef inline (int, int) find_words(
    const unsigned char* text, int length, const unsigned char* roles,
    int* starts, int* ends, int* firsts,
) noexcept nogil:
    # Counts words and lines, and records them too unless the arrays are NULL.
    cdef int start, role, first, margin, at = 0, words = 0, lines = 0
    while at < length:
        margin, first = at, words
        while roles[text[at]] != NEWLINE:
            role = roles[text[at]]
            if role == BLANK:
                at += 1
            elif role == COMMENT or (role == MARGIN_COMMENT and at == margin):
                while roles[text[at]] != NEWLINE:
                    at += 1
            else:
                start = at
                while roles[text[at]] < BLANK:
                    at += 1
                if starts != NULL:
                    starts[words], ends[words] = start, at
                words += 1
        at += 1
        if words > first:
            if firsts != NULL:
                firsts[lines] = first
            lines += 1
    return words, lines


cdef inline bint spells(const unsigned char* word, const char* upper, int length) noexcept nogil:
    cdef int k
    for k in range(length):
        if (word[k] - 32 if c"a" <= word[k] <= c"z" else word[k]) != upper[k]:
            return False
    return True


cdef double short_number(const unsigned char* at, const unsigned char* end) noexcept nogil:
    # Clinger (1990): an exact integer times or over an exact power of ten rounds correctly.
    # Returns INFINITY for a number that needs the general method, and NAN for other words.
    cdef double sign = -1.0 if at[0] == c"-" else 1.0
    cdef uint64_t mantissa = 0
    cdef int digits = 0, significant = 0
    cdef long long power = 0
    cdef bint fraction = False
    at += at[0] == c"-" or at[0] == c"+"
    if (end - at == 3 or end - at == 8) and spells(at, b"INFINITY", end - at):
        return INFINITY
    while at < end:
        if c"0" <= at[0] <= c"9":
            significant += significant > 0 or at[0] != c"0"
            mantissa = 10 * mantissa + (at[0] - c"0")
            digits += 1
            power -= fraction
        elif at[0] == c"." and not fraction:
            fraction = True
        else:
            break
        at += 1
    if digits == 0 or (at < end and not add_exponent(at, end, &power)):
        return NAN
    if significant > SAFE_DIGITS or mantissa > EXACT_INTEGERS or digits >= EXPONENT_CAP // 2:
        return INFINITY
    if 0 <= power <= EXACT_POWERS:
        return sign * mantissa * POWERS_OF_TEN[power]
    if 0 < -power <= EXACT_POWERS:
        return sign * mantissa / POWERS_OF_TEN[-power]
    return INFINITY


cdef inline bint add_exponent(
    const unsigned char* at, const unsigned char* end, long long* power
) noexcept nogil:
    # Reads a suffix such as e-7, or Fortran's D-7; false if it is none.
    cdef int exponent = 0
    if at[0] not in b"eEdD" or end - at < 2:
        return False
    cdef bint negative = at[1] == c"-"
    at += 2 if negative or at[1] == c"+" else 1
    if at == end:
        return False
    while at < end:
        if not c"0" <= at[0] <= c"9":
            return False
        exponent = min(10 * exponent + (at[0] - c"0"), <int> EXPONENT_CAP)
        at += 1
    power[0] += -exponent if negative else exponent
    return True
