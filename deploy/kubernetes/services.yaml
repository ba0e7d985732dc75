# NOT RUN: never applied to a cluster.
apiVersion: v1
kind: Service
metadata:
  name: termhost
spec:
  type: LoadBalancer
  # Keeps callers' addresses, for the log and the limits per address.
  externalTrafficPolicy: Local
  selector: {app: termhost}
  ports:
    - {name: ssh, port: 22, targetPort: ssh}
---
apiVersion: v1
kind: Service
metadata:
  name: termhost-nodes
spec:
  clusterIP: None
  # A draining pod is not ready, and the others must still reach its sessions.
  publishNotReadyAddresses: true
  selector: {app: termhost}
  ports:
    - {name: relay, port: 2200, targetPort: relay}
