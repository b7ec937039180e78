import signal
import time

import llvmlite.binding as llvm
import pytest

from shmsite.interrupts import postpone_in_compiler


@pytest.fixture
def stop_signal():
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    yield signal.SIGUSR1
    signal.signal(signal.SIGUSR1, before)


def test_a_stop_that_arrives_in_a_callback_of_the_compiler_is_not_lost(stop_signal):
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.set_object_cache(lambda *_: signal.raise_signal(stop_signal))

    def compile_and_work():
        engine.finalize_object()
        for _ in range(500):
            time.sleep(0.01)

    postpone_in_compiler(stop_signal)
    with pytest.raises(KeyboardInterrupt):
        compile_and_work()
