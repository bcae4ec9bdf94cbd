"""The figures of docs/evidence.md on tables, checks and survivors. Takes some minutes; each part also runs alone.

python -m bench.accuracy FOLDER     # holds HMD's CANdeath.txt and the rest
"""

from bench import false_alarms, survivor_accuracy, table_accuracy

if __name__ == "__main__":
    for part in (table_accuracy, false_alarms, survivor_accuracy):
        part.main()
