"""What an operations team needs of an instance: probes, metrics, logs, proxies and storage."""
