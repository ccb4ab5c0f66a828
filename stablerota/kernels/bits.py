"""The processor's instructions on 64-bit words, which Numba does not offer."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _highest_bit_signature(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], context.get_constant(types.boolean, True))
        return builder.sub(context.get_constant(types.int64, 63), zeros)

    return types.int64(types.uint64), generate


def _bit_count_signature(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


def _store_word_signature(_: Any, array: Any, offset: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
        builder.store(arguments[2], builder.bitcast(address, arguments[2].type.as_pointer()), align=1)

    return types.void(array, types.int64, types.uint64), generate


# highest_bit(word) is the index of the highest set bit. The word must not be 0.
highest_bit = intrinsic(_highest_bit_signature)
# bit_count(word) is the number of set bits.
bit_count = intrinsic(_bit_count_signature)
# store_word(bytes, offset, word) writes eight bytes at any offset of a contiguous array, without a bounds check.
store_word = intrinsic(_store_word_signature)
