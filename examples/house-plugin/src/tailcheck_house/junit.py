"""An output format that build servers display: one JUnit test case for each verdict."""

from xml.etree import ElementTree

import tailcheck as tc


def write(results: tc.Results) -> str:
    suite = ElementTree.Element("testsuite", name="tailcheck", tests=str(len(results.verdicts)))
    for verdict in results.verdicts:
        name = " ".join(filter(None, [verdict.series, verdict.period]))
        case = ElementTree.SubElement(suite, "testcase", name=name)
        if problems := [*verdict.findings, *verdict.breached]:
            ElementTree.SubElement(case, "failure", message=", ".join(problems))
        elif verdict.incomplete:
            ElementTree.SubElement(case, "error", message=", ".join(verdict.incomplete))
    return ElementTree.tostring(suite, encoding="unicode") + "\n"


JUNIT = tc.OutputFormat(name="junit", description="JUnit XML", write=write, suffixes=[".xml"])
