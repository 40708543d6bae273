"""The tokens and the grammar of the CPLEX LP format. Token k is text[starts[k]:ends[k]]."""

from libc.math cimport INFINITY, NAN, isfinite

from ..memory cimport checked_index, doubles_of, ints_of

import numpy as np

cpdef enum Token:
    NAME = 0
    NUMBER = 1
    PLUS = 2
    MINUS = 3
    LESS = 4
    GREATER = 5
    EQUAL = 6
    COLON = 7
    OPEN = 8
    CLOSE = 9
    TIMES = 10
    POWER = 11
    SLASH = 12
    ARROW = 13
    MALFORMED = 14  # such as 1,5 or 1.2.3
    END = 15  # what lies past a section's last token

# What a byte is, beside the tokens that it may start.
cdef enum:
    BLANK = 16
    NEWLINE = 17
    COMMENT = 18

cdef unsigned char ROLES[256]
ROLES[:] = [
    {
        "+": PLUS, "-": MINUS, "<": LESS, ">": GREATER, "=": EQUAL, ":": COLON, "[": OPEN,
        "]": CLOSE, "*": TIMES, "^": POWER, "\\": COMMENT, "\n": NEWLINE, "\r": NEWLINE,
    }.get(chr(code), BLANK if chr(code) in " \t\v\f\x1a" else NAME)
    for code in range(256)
]


class Unexpected(Exception):
    """Its arguments are the token at fault, and what the grammar expects in its place."""


def tokens(bytes text not None):
    """Return (starts, ends, firsts, kinds); the tokens of line i are firsts[i] to firsts[i + 1].

    A line with no token is left out. The text must end with LF, at which every search stops.
    """
    if not text.endswith(b"\n"):
        raise ValueError("the text must end with a newline")
    cdef const unsigned char* characters = text
    cdef int count, lines, length = checked_index(len(text))
    with nogil:
        count, lines = find_tokens(characters, length, NULL, NULL, NULL, NULL)
    places = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(lines + 1, np.int32)
    kinds = bytearray(count)
    cdef int* starts = ints_of(places[0], count)
    cdef int* ends = ints_of(places[1], count)
    cdef int* firsts = ints_of(places[2], lines + 1)
    cdef unsigned char* kind_of = kinds
    if count:
        with nogil:
            find_tokens(characters, length, starts, ends, firsts, kind_of)
    firsts[lines] = count
    return (*places, bytes(kinds))


cdef (int, int) find_tokens(
    const unsigned char* text, int length, int* starts, int* ends, int* firsts,
    unsigned char* kinds,
) noexcept nogil:
    # Counts tokens and lines, and records them too unless the arrays are NULL.
    cdef int role, start, kind = END, at = 0, count = 0, lines = 0
    cdef bint opens_line = True
    while at < length:
        role = ROLES[text[at]]
        if role == COMMENT:
            while ROLES[text[at]] != NEWLINE:
                at += 1
        elif role >= BLANK:
            opens_line |= role == NEWLINE
            at += 1
        else:
            start = at
            kind, at = next_token(text, at, kind)
            if starts != NULL:
                starts[count], ends[count], kinds[count] = start, at, kind
                if opens_line:
                    firsts[lines] = count
            count += 1
            lines += opens_line
            opens_line = False
    return count, lines


cdef inline (int, int) next_token(const unsigned char* text, int at, int previous) noexcept nogil:
    # The kind and the end of the token that starts here.
    cdef int end, role = ROLES[text[at]], following = ROLES[text[at + 1]]
    if role == EQUAL and (following == LESS or following == GREATER):
        return following, at + 2
    if LESS <= role <= EQUAL:
        return role, at + 1 + (following == EQUAL)
    if role == MINUS and following == GREATER:
        return ARROW, at + 2
    if role != NAME:
        return role, at + 1
    if text[at] == c"/" and previous == CLOSE:  # Anywhere else it is a letter.
        return SLASH, at + 1
    if is_digit(text[at]) or (text[at] == c"." and is_digit(text[at + 1])):
        end = number_end(text, at)
        if text[end] in b",.;":
            return MALFORMED, name_end(text, end)
        return NUMBER, end
    end = name_end(text, at)
    return (NUMBER if spells_infinity(text + at, end - at) else NAME), end


cdef inline bint is_digit(unsigned char character) noexcept nogil:
    return c"0" <= character <= c"9"


cdef inline int digits_end(const unsigned char* text, int at) noexcept nogil:
    while is_digit(text[at]):
        at += 1
    return at


cdef inline int number_end(const unsigned char* text, int at) noexcept nogil:
    cdef int exponent
    at = digits_end(text, at)
    if text[at] == c".":
        at = digits_end(text, at + 1)
    if text[at] in b"eE":
        exponent = at + 1 + (text[at + 1] in b"+-")
        if is_digit(text[exponent]):
            return digits_end(text, exponent)
    return at


cdef inline int name_end(const unsigned char* text, int at) noexcept nogil:
    # Gurobi's names have subscripts, such as flow[a-b,2].
    cdef int inside
    while True:
        while ROLES[text[at]] == NAME:
            at += 1
        if ROLES[text[at]] != OPEN:
            return at
        inside = at + 1
        while ROLES[text[inside]] < OPEN:
            inside += 1
        if ROLES[text[inside]] != CLOSE:
            return at
        at = inside + 1


cdef inline bint spells_infinity(const unsigned char* word, int length) noexcept nogil:
    cdef const char* whole = b"infinity"
    cdef int k
    if length != 3 and length != 8:
        return False
    for k in range(length):
        if word[k] | 32 != whole[k]:
            return False
    return True


cdef class Statements:
    """The statements of one section, each read as lower <= a sum of terms <= upper.

    Statement i starts at token `firsts[i]`. Term k belongs to statement `owners[k]`, and is
    `coefficients[k]` times token `variables[k]`, times token `partners[k]` unless that is -1.
    """

    cdef readonly object firsts, lower, upper, owners, variables, partners, coefficients
    cdef const unsigned char* kinds
    cdef const unsigned char* opens_line
    cdef const double* values
    cdef int* first_of
    cdef double* lower_of
    cdef double* upper_of
    cdef int* owner_of
    cdef int* variable_of
    cdef int* partner_of
    cdef double* coefficient_of
    cdef int at, stop, count, terms

    def __cinit__(
        self, str section, bytes kinds not None, bytes opens_line not None, values,
        int start, int stop,
    ):
        if not 0 <= start <= stop <= len(kinds) == len(opens_line):
            raise IndexError("the section lies outside the tokens")
        self.kinds, self.opens_line = kinds, opens_line
        self.values = doubles_of(values, len(kinds))
        self.at, self.stop = start, stop
        # A term takes a name. A row takes a comparison, and a bound one of either.
        cdef int terms = kinds.count(NAME, start, stop)
        cdef int count = terms if section == "bounds" else 1
        if section == "constraints":
            count = sum([kinds.count(kind, start, stop) for kind in (LESS, GREATER, EQUAL)])
        self.allocate(count, terms)
        if section == "objective":
            self.read_objective()
        while self.at < stop:
            if section == "bounds":
                self.read_bound()
            else:
                self.read_constraint()
        self.trim()

    cdef allocate(self, int count, int terms):
        self.firsts = np.empty(count, np.int32)
        self.lower, self.upper = np.empty((2, count))
        self.owners, self.variables, self.partners = np.empty((3, terms), np.int32)
        self.coefficients = np.empty(terms)
        self.first_of = ints_of(self.firsts, count)
        self.lower_of, self.upper_of = doubles_of(self.lower, count), doubles_of(self.upper, count)
        self.owner_of = ints_of(self.owners, terms)
        self.variable_of = ints_of(self.variables, terms)
        self.partner_of = ints_of(self.partners, terms)
        self.coefficient_of = doubles_of(self.coefficients, terms)

    cdef trim(self):
        self.firsts = self.firsts[:self.count]
        self.lower, self.upper = self.lower[:self.count], self.upper[:self.count]
        self.owners, self.variables = self.owners[:self.terms], self.variables[:self.terms]
        self.partners = self.partners[:self.terms]
        self.coefficients = self.coefficients[:self.terms]

    cdef int read_objective(self) except -1:
        # [label:] sum. Both limits are minus the constant.
        cdef int first = self.at
        self.skip_label()
        cdef double constant = self.read_sum(halved=True)
        self.require(self.peek(0) == END, "+ or -")
        return self.add_statement(first, -constant, -constant)

    cdef int read_constraint(self) except -1:
        # [label:] [limit comparison] sum comparison limit
        cdef int first = self.at, leading = END
        cdef double lower = -INFINITY, upper = INFINITY
        if not self.skip_label() and self.count:
            self.require(self.opens_line[self.at], "the end of the line after the limit")
        if self.starts_range():
            lower = self.read_limit()
            leading = self.read_comparison()
        cdef double constant = self.read_sum(halved=False)
        self.require(LESS <= self.peek(0) <= EQUAL, "+, - or a comparison")
        self.require_same(leading)
        cdef int comparison = self.read_comparison()
        cdef double limit = self.read_limit()
        if comparison == LESS:
            upper = limit
        elif comparison == EQUAL:
            lower = upper = limit
        else:
            lower, upper = limit, (INFINITY if leading == END else lower)
        return self.add_statement(first, lower - constant, upper - constant)

    cdef int read_bound(self) except -1:
        # [limit comparison] name [comparison limit], where a side that is not given is NaN.
        # Or name word, where the word is kept as the partner: it should be "free".
        cdef int first = self.at, leading = END, trailing = END, partner = -1
        cdef double before = NAN, after = NAN
        if self.peek(0) != NAME:
            before = self.read_limit()
            leading = self.read_comparison()
        cdef int variable = self.read_name()
        if leading == END and self.peek(0) == NAME and not self.opens_line[self.at]:
            partner, before, after = self.read_name(), -INFINITY, INFINITY
        elif leading == END or LESS <= self.peek(0) <= EQUAL:
            self.require_same(leading)
            trailing = self.read_comparison()
            after = self.read_limit()
        if leading == EQUAL:
            after = before
        elif trailing == EQUAL:
            before = after
        elif leading == GREATER or trailing == GREATER:
            before, after = after, before
        self.add_term(1, variable, partner)
        return self.add_statement(first, before, after)

    cdef double read_sum(self, bint halved) except? -1:
        # Adds the terms, and returns the sum of the constants.
        cdef double factor, constant = 0
        cdef int first = self.at
        while PLUS <= self.peek(0) <= MINUS or (
            self.at == first and (self.peek(0) <= NUMBER or self.peek(0) == OPEN)
        ):
            factor = self.read_coefficient()
            if self.peek(0) == OPEN:
                self.read_brackets(factor, halved)
            elif self.peek(0) == NAME or self.kinds[self.at - 1] != NUMBER:
                self.read_product(factor, quadratic=False)
            else:
                constant += factor
        return constant

    cdef int read_brackets(self, double factor, bint halved) except -1:
        cdef int k, first = self.terms
        self.at += 1
        while self.peek(0) != CLOSE:
            self.require(self.terms == first or PLUS <= self.peek(0) <= MINUS, "+, - or ]")
            self.read_product(factor * self.read_coefficient(), quadratic=True)
        self.at += 1
        # Without the division, programs disagree on an objective.
        if halved or self.peek(0) == SLASH:
            self.require(self.peek(0) == SLASH, "/ 2 after the objective's brackets")
            self.read_two("2 after /")
            for k in range(first, self.terms):
                self.coefficient_of[k] /= 2
        return 0

    cdef int read_product(self, double coefficient, bint quadratic) except -1:
        cdef int variable = self.read_name(), partner = -1
        if self.peek(0) == POWER:
            self.read_two("the exponent 2")
            partner = variable
        elif self.peek(0) == TIMES:
            self.at += 1
            partner = self.read_name()
        self.require(partner >= 0 or not quadratic, "^ or * within brackets")
        return self.add_term(coefficient, variable, partner)

    cdef int read_two(self, str expected) except -1:
        # Passes an operator and the 2 after it.
        self.at += 1
        self.require(self.peek(0) == NUMBER and self.values[self.at] == 2, expected)
        self.at += 1
        return 0

    cdef double read_coefficient(self) except? -1:
        cdef double factor = self.read_signs()
        if self.peek(0) == NUMBER:
            self.require(isfinite(self.values[self.at]), "a finite number")
            factor *= self.values[self.at]
            self.at += 2 if self.peek(1) == TIMES else 1
        return factor

    cdef double read_limit(self) except? -1:
        cdef double sign = self.read_signs()
        self.require(self.peek(0) == NUMBER, "a number")
        self.at += 1
        return sign * self.values[self.at - 1]

    cdef double read_signs(self) noexcept:
        cdef double sign = 1
        while PLUS <= self.peek(0) <= MINUS:
            sign = -sign if self.peek(0) == MINUS else sign
            self.at += 1
        return sign

    cdef int read_comparison(self) except -1:
        self.require(LESS <= self.peek(0) <= EQUAL, "a comparison")
        self.at += 1
        return self.kinds[self.at - 1]

    cdef int read_name(self) except -1:
        self.require(self.peek(0) == NAME and self.peek(1) != COLON, "a variable")
        self.at += 1
        return self.at - 1

    cdef bint skip_label(self) noexcept:
        cdef bint found = self.peek(0) <= NUMBER and self.peek(1) == COLON
        self.at += 2 * found
        return found

    cdef bint starts_range(self) noexcept:
        # A line that holds only `0 <= 3` is a row with no variable.
        cdef int ahead = self.past_limit(0)
        if not ahead or not LESS <= self.peek(ahead) <= EQUAL:
            return False
        ahead = self.past_limit(ahead + 1)
        return not (ahead and (self.peek(ahead) == END or self.opens_line[self.at + ahead]))

    cdef int past_limit(self, int ahead) noexcept:
        # The distance to the token after a signed number; 0 if there is no number.
        while PLUS <= self.peek(ahead) <= MINUS:
            ahead += 1
        return ahead + 1 if self.peek(ahead) == NUMBER else 0

    cdef inline int peek(self, int ahead) noexcept:
        return self.kinds[self.at + ahead] if ahead < self.stop - self.at else END

    cdef inline int require(self, bint holds, str expected) except -1:
        if not holds:
            raise Unexpected(self.at, expected)
        return 0

    cdef inline int require_same(self, int leading) except -1:
        # Both comparisons of a range point the same way.
        cdef bint holds = leading == END or leading == self.peek(0) != EQUAL
        return self.require(holds, "a range's second side")

    cdef inline int add_term(self, double coefficient, int variable, int partner) noexcept:
        self.owner_of[self.terms], self.coefficient_of[self.terms] = self.count, coefficient
        self.variable_of[self.terms], self.partner_of[self.terms] = variable, partner
        self.terms += 1
        return 0

    cdef inline int add_statement(self, int first, double lower, double upper) noexcept:
        self.first_of[self.count] = first
        self.lower_of[self.count], self.upper_of[self.count] = lower, upper
        self.count += 1
        return 0
