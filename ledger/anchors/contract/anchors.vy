#pragma version 0.4.3
#pragma evm-version london
#pragma optimize gas

# Records, for each sender, a log's growing size and its root. It has no owner, holds no funds,
# and nothing in it can be changed or removed. London's instructions run on the most chains.
#
# Verifiers accept this runtime code alone, so changing it disowns every deployed copy.

PAGE: constant(uint256) = 256
LOW_64: constant(uint256) = 2**64 - 1


struct Anchor:
    size: uint256
    root: bytes32
    block: uint256
    time: uint256


# Size, block and time share a slot, because a new slot is most of an anchor's cost.
struct Stored:
    stamp: uint256
    root: bytes32


event Anchored:
    sender: indexed(address)
    size: indexed(uint64)
    root: bytes32


count: public(HashMap[address, uint256])
stored: HashMap[address, HashMap[uint256, Stored]]


@external
def anchor(size: uint64, root: bytes32):
    position: uint256 = self.count[msg.sender]
    before: uint256 = 0
    if position > 0:
        before = self.stored[msg.sender][position - 1].stamp >> 128
    grown: uint256 = convert(size, uint256)
    assert grown > before, "the size must grow"
    stamp: uint256 = (grown << 128) | ((block.number & LOW_64) << 64) | (block.timestamp & LOW_64)
    self.stored[msg.sender][position] = Stored(stamp=stamp, root=root)
    self.count[msg.sender] = position + 1
    log Anchored(sender=msg.sender, size=size, root=root)


# Providers cap and prune logs, so readers take the anchors from storage.
@external
@view
def page(sender: address, start: uint256) -> DynArray[Anchor, PAGE]:
    found: DynArray[Anchor, PAGE] = []
    total: uint256 = self.count[sender]
    if start >= total:
        return found
    for offset: uint256 in range(min(total - start, PAGE), bound=PAGE):
        each: Stored = self.stored[sender][start + offset]
        found.append(
            Anchor(
                size=each.stamp >> 128,
                root=each.root,
                block=(each.stamp >> 64) & LOW_64,
                time=each.stamp & LOW_64,
            )
        )
    return found
