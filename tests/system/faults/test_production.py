from tests.system.faults.campaign import check_quickly


def test_every_upload_gets_one_result_through_every_fault(tmp_path):
    check_quickly("production", tmp_path)
