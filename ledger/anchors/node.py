"""A node's JSON-RPC, with every failure as a ChainError. Importing this imports web3."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

import requests
from eth_typing import ChecksumAddress, HexStr
from web3 import HTTPProvider, Web3
from web3.exceptions import (
    BlockNotFound,
    ContractLogicError,
    TransactionNotFound,
    Web3RPCError,
)
from web3.middleware import ExtraDataToPOAMiddleware
from web3.providers import BaseProvider
from web3.types import RPCEndpoint, TxParams

from ledger.anchors.errors import ChainError, Refused

TIMEOUT = 10.0


@dataclass(frozen=True)
class Block:
    number: int
    hash: bytes
    # None on a chain without EIP-1559.
    base_fee: int | None


@dataclass(frozen=True)
class Receipt:
    transaction: str
    block: int
    succeeded: bool


def address(text: str, role: str) -> ChecksumAddress:
    """The text is not repeated in a refusal, because it may be a key in the wrong place."""
    if not re.fullmatch(r"0x[0-9a-fA-F]{40}", text):
        raise ChainError(f"The {role}'s address must be 0x and 40 hexadecimal digits.")
    checked, digits = Web3.to_checksum_address(text), text[2:]
    if text != checked and digits not in (digits.lower(), digits.upper()):
        raise ChainError(f"The {role}'s address is mistyped: its capitals fail the checksum.")
    return checked


@contextmanager
def connect(url: str) -> Iterator["Node"]:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise ChainError("The node's URL must look like https://rpc.example.org.")
    with requests.Session() as session:
        options = {"timeout": TIMEOUT, "allow_redirects": False}
        # The next pass is the retry.
        yield Node(HTTPProvider(url, options, session, exception_retry_configuration=None), url)


class Node:
    def __init__(self, provider: BaseProvider, url: str) -> None:
        # Otherwise a call's answer could make this process fetch any address.
        provider.global_ccip_read_enabled = False
        # The default middleware resolves ENS names, and rejects proof-of-authority blocks.
        self.web3 = Web3(provider, middleware=[ExtraDataToPOAMiddleware], ens=None)
        self._eth = self.web3.eth
        parts = urlsplit(url)
        credentials, _, host = parts.netloc.rpartition("@")
        self.name = f"The node at {host}"
        private = f"{credentials}/{parts.path}/{parts.query}"
        words = re.split(r"[/:&=]", f"{private}/{unquote(private)}")
        self._secrets = sorted(filter(None, {*words}), key=len, reverse=True)

    @contextmanager
    def asking(self) -> Iterator[None]:
        """The causes are dropped, because the libraries' messages hold the whole URL."""
        try:
            yield
        except ChainError:
            raise
        except requests.Timeout:
            raise ChainError(f"{self.name} did not answer in time.") from None
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", "error")
            raise ChainError(f"{self.name} answered with HTTP {status}.") from None
        except requests.exceptions.SSLError:
            raise ChainError(f"{self.name} has no TLS certificate that can be trusted.") from None
        except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
            raise ChainError(f"{self.name} cannot be reached.") from None
        except BlockNotFound:
            raise ChainError(f"{self.name} lacks a block that it had a moment ago.") from None
        except (Web3RPCError, ContractLogicError) as error:
            raise Refused(self.name, self._reason(error)) from None
        except Exception:
            # web3's formatters and decoders raise whatever a malformed answer trips them into.
            raise ChainError(f"{self.name} does not answer as an EVM node does.") from None

    def _reason(self, error: Web3RPCError | ContractLogicError) -> str:
        answer = getattr(error, "rpc_response", None) or {}
        details = answer.get("error")
        text = str(details.get("message") if isinstance(details, dict) else error.message)
        for secret in self._secrets:
            # A short one, such as "v3", is hidden only as a whole word.
            edge = r"\b" if len(secret) < 6 and secret.isalnum() else ""
            text = re.sub(f"{edge}{re.escape(secret)}{edge}", "…", text)
        return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:200].rstrip(
            "."
        )

    def chain_id(self) -> int:
        with self.asking():
            return int(self._eth.chain_id)

    def block(self, number: int | None = None) -> Block:
        with self.asking():
            found = self._eth.get_block("latest" if number is None else number)
            return Block(int(found["number"]), bytes(found["hash"]), found.get("baseFeePerGas"))

    def confirm(self, block: Block) -> None:
        """Call it after reading at a block's number, which a reorganisation can give to another."""
        if self.block(block.number).hash != block.hash:
            raise ChainError("The chain was reorganised while it was being read; try again.")

    def code(self, account: ChecksumAddress, at: Block) -> bytes:
        with self.asking():
            return bytes(self._eth.get_code(account, at.number))

    def nonce(self, account: ChecksumAddress, at: Block | None) -> int:
        """Without a block, it also counts the transactions that wait in the node's pool."""
        with self.asking():
            return int(self._eth.get_transaction_count(account, at.number if at else "pending"))

    def balance(self, account: ChecksumAddress) -> int:
        with self.asking():
            return int(self._eth.get_balance(account))

    def gas_price(self) -> int:
        with self.asking():
            return int(self._eth.gas_price)

    def tip(self) -> int:
        with self.asking():
            # web3's own property prints a warning where the node lacks the method.
            tip = self.web3.manager.request_blocking(RPCEndpoint("eth_maxPriorityFeePerGas"), [])
            return int(str(tip), 0)

    def estimate(self, sender: ChecksumAddress, to: str, data: bytes) -> int:
        call: TxParams = {"from": sender, "data": data}
        if to:
            call["to"] = to
        with self.asking():
            return int(self._eth.estimate_gas(call))

    def send(self, signed: bytes) -> None:
        with self.asking():
            self._eth.send_raw_transaction(signed)

    def knows(self, transaction: str) -> bool:
        with self.asking():
            try:
                self._eth.get_transaction(HexStr(transaction))
            except TransactionNotFound:
                return False
            return True

    def receipt(self, transaction: str) -> Receipt | None:
        with self.asking():
            try:
                found = self._eth.get_transaction_receipt(HexStr(transaction))
            except TransactionNotFound:
                return None
            return Receipt(transaction, int(found["blockNumber"]), found["status"] == 1)
