# NOT RUN: never applied to a cluster. Needs Kubernetes 1.29, for the keeper as a sidecar.
#
# Apps run in the keeper's container, so they outlive any restart of the server's. The two share
# only the keeper's socket: PTYs pass over it and the keeper sends every signal, so there is no
# shared process namespace, and apps see neither the server's files nor its environment.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: termhost
spec:
  serviceName: termhost-nodes
  replicas: 2
  podManagementPolicy: Parallel
  # A pod's sessions end with it: drain it, and delete it when it is empty.
  updateStrategy: {type: OnDelete}
  selector:
    matchLabels: {app: termhost}
  template:
    metadata:
      labels: {app: termhost}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        fsGroup: 900
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        - name: keeper
          image: termhost
          restartPolicy: Always
          command: [sh, -ec]
          args:
            - |
              # An emptyDir is open to all, which would let an app replace the socket.
              chmod 755 /run/termhost
              chown termhost-app /srv/termhost
              # This shell is process 1: it reaps orphans, and waits while the keeper ends the apps.
              trap 'kill $!; wait $!' TERM
              termhost keeper /run/termhost/keeper.sock --client termhost --allow-user termhost-app &
              wait
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
              add: [CHOWN, DAC_READ_SEARCH, KILL, SETGID, SETUID, SYS_PTRACE]
          startupProbe:
            exec: {command: [test, -S, /run/termhost/keeper.sock]}
            periodSeconds: 1
            failureThreshold: 30
          volumeMounts:
            - {name: keeper, mountPath: /run/termhost}
            # Per pod. For files that follow a user to any node, mount shared storage instead.
            - {name: apps, mountPath: /srv/termhost}
      containers:
        - name: server
          image: termhost
          command: [sh, -c]
          args:
            - sed "s/POD_NAME/$POD_NAME/" /etc/termhost/config/termhost.toml >"$TERMHOST_CONFIG" &&
              exec termhost serve --config "$TERMHOST_CONFIG"
          env:
            - {name: TERMHOST_CONFIG, value: /tmp/termhost.toml}
            - name: POD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: PGPASSWORD
              valueFrom:
                secretKeyRef: {name: termhost, key: database-password}
          ports:
            - {name: ssh, containerPort: 2222}
            - {name: relay, containerPort: 2200}
            - {name: metrics, containerPort: 9100}
          securityContext:
            runAsUser: 900
            runAsGroup: 900
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests: {cpu: "2", memory: 1Gi}
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 3
          # Not /healthz, which fails while the pod is draining.
          livenessProbe:
            httpGet: {path: /metrics, port: metrics}
            initialDelaySeconds: 60
            timeoutSeconds: 20
            periodSeconds: 30
          volumeMounts:
            - {name: state, mountPath: /var/lib/termhost}
            - {name: keeper, mountPath: /run/termhost}
            - {name: config, mountPath: /etc/termhost/config}
            - {name: secret, mountPath: /etc/termhost/secret}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: keeper, emptyDir: {}}
        - {name: scratch, emptyDir: {}}
        - name: config
          configMap: {name: termhost}
        - name: secret
          secret:
            secretName: termhost
            defaultMode: 0440
            items: [{key: cluster-secret, path: cluster-secret}]
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
    - metadata: {name: apps}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
