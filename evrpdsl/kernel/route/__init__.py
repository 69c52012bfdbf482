"""The evaluation of one route whose order of tasks is given. It begins in `evaluation`.

Every module is specialised for each spec; see `evrpdsl.kernel.spec`.
"""
